"""Write config/<profile>.yaml and docs/parameters.md from the parameters' declarations.

scripts/ros-env python scripts/document_parameters.py
"""

import textwrap
from itertools import groupby
from pathlib import Path

import yaml

from ros_pos_filter.nodes.simulator.model import SimulatorSettings
from ros_pos_filter.parameters import Group, Spec, Value
from ros_pos_filter.pipeline.node_settings import PlayerSettings
from ros_pos_filter.pipeline.settings import PROFILES, settings_for

ROOT = Path(__file__).resolve().parents[1]

# The few parameters that each profile's user really sets. Its config file shows them.
_ANY = ["screening.default_sigma_m", "outage.max_sigma_m"]
_WORN = [*_ANY, "reckoning.imu_time_offset_s", "node.publish_odom_tf"]
USUAL = {
    "handheld": ["reckoning.stride.scale", *_WORN, "node.delay_s"],
    "foot": ["reckoning.stance_rate_rad_s", *_WORN, "node.delay_s"],
    "wheeled": [
        "vehicle.antenna_m",
        "vehicle.fix_delay_s",
        "vehicle.scale",
        "vehicle.turn_scale",
        "vehicle.use_imu_heading",
        "outage.max_sigma_m",
        "node.publish_tf",
        "node.datum.automatic",
        "node.datum.latitude_deg",
        "node.datum.longitude_deg",
    ],
    "gnss_only": [
        *_ANY,
        "screening.accept_no_fix_status",
        "screening.use_arrival_time",
        "window.max_speed_m_s",
    ],
}

CONFIG_HEAD = """\
# What users of the {profile} profile usually set, at its defaults. docs/parameters.md has the rest.
# Edit a copy, and pass it as params_file:= to a launch file or as --params to pos-filter.
/**:
  ros__parameters:
    profile: {profile}
"""

PAGE_HEAD = """\
# Parameters

<!-- scripts/document_parameters.py writes this page from the declarations. -->

The nodes and `pos-filter --params` read the same ROS parameter file, with nested or dotted names.
Most users need only those in **bold**: copy them from `config/<profile>.yaml`. Later ones win:

1. The profile's defaults and, under a launch file, `config/<profile>.yaml`.
2. Your files, in order. Within one, the sections `detector`, `reckoning` and `fusion` overrule a
   namespace's `/name/**`, which overrules `/**`; two of equal rank must agree.
3. `--set NAME=VALUE`; then the `profile` launch argument, or `--profile` and `--method`.

Other nodes' sections are passed over, so a robot's one file will do, but ours are merged, so give
each instance of the filter its own. A bad value or a misspelt name stops the start. A node started
by hand only warns of the name, and there ROS wants a list's numbers to be all of one kind.

`ros2 param set` changes a running node, but for those marked *Fixed*. Changing the method or its
parameters restarts the estimator, which keeps its heading and calibration. Set `method`,
`screening.*` and `window.*` on both detector and fusion; `reckoning.*` is the reckoning node's.
"""


def spelt(value: Value) -> str:
    """Return a value as YAML has it."""
    plain = list(value) if isinstance(value, tuple) else value
    return yaml.safe_dump([plain], default_flow_style=True, width=1000).strip()[1:-1]


def allowed(spec: Spec) -> str:
    if spec.limits:
        return f"{spec.limits[0]:g} to {spec.limits[1]:g} {spec.unit}".strip()
    return ", ".join(spec.choices)


def config_text(profile: str) -> str:
    text = CONFIG_HEAD.format(profile=profile)
    declared = {name: (spec, value) for name, spec, value in settings_for(profile).walk()}
    for name in USUAL[profile]:
        spec, value = declared[name]
        lines = textwrap.wrap(spec.help, 100, initial_indent="    # ", subsequent_indent="    # ")
        text += "\n".join([*lines, f"    {name}: {spelt(value)}\n"])
    return text


def table(rows: list[tuple[str, Spec, Value]], others: dict[str, dict[str, Value]]) -> str:
    text = "| Parameter | Default | Allowed | Meaning |\n| --- | --- | --- | --- |\n"
    for name, spec, value in rows:
        defaults = [f"`{spelt(value)}`"]
        if name != "profile":
            defaults += [f"{p}: `{spelt(v[name])}`" for p, v in others.items() if v[name] != value]
        meaning = spec.help.replace("|", "\\|") + (" *Fixed.*" if spec.read_only else "")
        usual = name == "profile" or any(name in names for names in USUAL.values())
        label = f"**`{name}`**" if usual else f"`{name}`"
        text += f"| {label} | {'; '.join(defaults)} | {allowed(spec)} | {meaning} |\n"
    return text


def page_text() -> str:
    def values(settings: Group) -> dict[str, Value]:
        return {name: value for name, _, value in settings.walk()}

    others = {profile: values(settings_for(profile)) for profile in PROFILES}
    text = PAGE_HEAD
    declared = list(settings_for().walk())
    retired = [row for row in declared if row[1].retired]
    current = [row for row in declared if row not in retired]
    for group, rows in groupby(current, lambda row: row[0].rpartition(".")[0].split(".")[0]):
        text += f"\n## {group or 'Profile and method'}\n\n" + table(list(rows), others)
    text += "\n## The player\n\nThese are the player's own, and its flags overrule them.\n\n"
    text += table(list(PlayerSettings().walk()), {})
    text += "\n## The simulator\n\nThese are the simulated robot's own.\n\n"
    text += table(list(SimulatorSettings().walk()), {})
    if retired:
        names = ", ".join(f"`{name}`" for name, _, _ in retired)
        words = f"These still load, so that older files do, and have no effect: {names}."
        text += f"\n## Retired\n\n{textwrap.fill(words, 100)}\n"
    return text


def documents() -> dict[Path, str]:
    configs = {ROOT / "config" / f"{profile}.yaml": config_text(profile) for profile in PROFILES}
    return {**configs, ROOT / "docs" / "parameters.md": page_text()}


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text, encoding="utf-8")
