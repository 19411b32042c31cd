"""What both engines share: `Plans` go into a day, and a `DayRecord` comes out."""

from tndp_abm.day.records import DayRecord, Plans

__all__ = ["DayRecord", "Plans"]
