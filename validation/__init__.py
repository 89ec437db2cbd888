"""Is the input sound, and is the plan right? Private, like every Python name in prodnet."""
