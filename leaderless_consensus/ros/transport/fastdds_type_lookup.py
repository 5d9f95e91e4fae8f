"""Turn off the type lookup of Fast DDS 3, which no node here needs.

Fast DDS matches a new endpoint only after it has fetched the endpoint's message type from the other
process. Two lookups of one type can race. An endpoint is then never matched, or the process
crashes. Fast DDS 2 has no such lookup, and ignores the variable that is set here.
"""

import os
from pathlib import Path

#: The variables that name a profile, in Fast DDS 3 and in Fast DDS 2. ROS accepts both.
PROFILE, _OLD_PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"


def disable_type_lookup() -> None:
    """Call this before a process creates its first node. A user's own profile is kept."""
    if not (os.environ.get(PROFILE) or os.environ.get(_OLD_PROFILE)):
        os.environ[PROFILE] = str(Path(__file__).with_name("no_type_lookup.xml"))
