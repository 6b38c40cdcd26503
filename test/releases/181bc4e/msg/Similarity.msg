# Shape similarity over the sections that end at one fix.

std_msgs/Header header   # The same as that of the corrected fix.
bool trusted             # False while dead reckoning is too poor to judge by.
bool anomalous           # Trusted, and at least one section is anomalous.
SectionScore[] scores
