"""The signals that ask for a search to end."""

import signal

# Ctrl-C, what a batch scheduler sends, and Windows's Ctrl-Break. Each may reach the workers as well as their parent.
STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name))
