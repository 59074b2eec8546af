"""What users hand over: data, units, models and options, checked in one place."""
