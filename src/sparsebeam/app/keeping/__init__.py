"""Opening, saving, recovering and handing out work."""
