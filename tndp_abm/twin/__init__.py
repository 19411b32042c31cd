"""The compiled twin of `TransitModel`: the same day, to the millisecond, without agents."""
