"""The phases of a lit or focused surface whose cells all stay, on the settings of its shifters if it has any."""
