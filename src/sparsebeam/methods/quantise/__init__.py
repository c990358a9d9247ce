"""From ideal weights to the settings of phase shifters and attenuators."""
