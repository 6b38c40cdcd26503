"""Write config/<profile>.yaml and docs/parameters.md from the parameters' declarations.

scripts/ros-env python scripts/document_parameters.py
"""

import textwrap
from itertools import groupby
from pathlib import Path

import yaml

from ros_pos_filter.parameters import Group, Spec, Value
from ros_pos_filter.pipeline.node_settings import PlayerSettings
from ros_pos_filter.pipeline.settings import PROFILES, settings_for

ROOT = Path(__file__).resolve().parents[1]

CONFIG_HEAD = """\
# The {profile} profile. scripts/document_parameters.py writes this file.
#
# Every parameter is shown with its default in this profile. To change some, copy the file, take
# the "# " from those lines, and pass it as params_file:= to a launch file or as --params to
# pos-filter.
/**:
  ros__parameters:
    profile: {profile}
"""

PAGE_HEAD = """\
# Parameters

<!-- scripts/document_parameters.py writes this page from the declarations. -->

The nodes and `pos-filter --params` read the same ROS parameter file. Names may be nested or dotted:

```yaml
/**:
  ros__parameters:
    profile: wheeled
    outage.max_sigma_m: 10
    node:
      publish_tf: false
```

Each of these overrules the ones before it:

1. The profile's defaults.
2. `config/<profile>.yaml`, under a launch file. As shipped it changes nothing: it lists every
   parameter as a comment, to copy from.
3. Your file. Its `profile` chooses the defaults, unless the next step names another.
4. The `profile` launch argument or `--profile` flag.

An integer will do for a float. A launch file and `pos-filter` stop at a misspelt or out-of-range
parameter and name it. They also merge the sections of our nodes, so give each instance of the
filter a file of its own. A node started by hand stops at a bad value, and warns of an unknown name,
which may be another node's. There ROS also wants the numbers of one list to be all of one kind.

`ros2 param set` changes a running node, or gives the reason why not. *Fixed* marks those that are
read only at the start. Changing the method or its parameters starts the estimator afresh.
`reckoning.*` belongs to the reckoning node. `method`, `screening.*` and `window.*` belong to both
detector and fusion, so set them on both. `ros2 param list` shows what each node has.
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
    for name, spec, value in settings_for(profile).walk():
        if name != "profile":
            note = f"{spec.help} ({allowed(spec)})" if allowed(spec) else spec.help
            lines = textwrap.wrap(note, 100, initial_indent="    ## ", subsequent_indent="    ## ")
            text += "\n".join(["", *lines, f"    # {name}: {spelt(value)}\n"])
    return text


def table(rows: list[tuple[str, Spec, Value]], others: dict[str, dict[str, Value]]) -> str:
    text = "| Parameter | Default | Allowed | Meaning |\n| --- | --- | --- | --- |\n"
    for name, spec, value in rows:
        defaults = [f"`{spelt(value)}`"]
        if name != "profile":
            defaults += [f"{p}: `{spelt(v[name])}`" for p, v in others.items() if v[name] != value]
        meaning = spec.help.replace("|", "\\|") + (" *Fixed.*" if spec.read_only else "")
        text += f"| `{name}` | {'; '.join(defaults)} | {allowed(spec)} | {meaning} |\n"
    return text


def page_text() -> str:
    def values(settings: Group) -> dict[str, Value]:
        return {name: value for name, _, value in settings.walk()}

    others = {profile: values(settings_for(profile)) for profile in PROFILES}
    text = PAGE_HEAD
    for group, rows in groupby(settings_for().walk(), lambda row: row[0].partition(".")[:2]):
        heading = f"\n## {group[0]}\n\n" if group[1] else f"\n## Choosing the {group[0]}\n\n"
        text += heading + table(list(rows), others)
    text += "\n## The player\n\nThese are the player's own, and its flags overrule them.\n\n"
    return text + table(list(PlayerSettings().walk()), {})


def documents() -> dict[Path, str]:
    configs = {ROOT / "config" / f"{profile}.yaml": config_text(profile) for profile in PROFILES}
    return {**configs, ROOT / "docs" / "parameters.md": page_text()}


if __name__ == "__main__":
    for path, text in documents().items():
        path.write_text(text, encoding="utf-8")
