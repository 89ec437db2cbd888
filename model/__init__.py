"""The mathematics: frames in, frames out. Private, like every Python name in prodnet."""
