"""Users' own code: finding it, knowing if it changed, hearing its warnings, and sending it."""

from empirics.plugins._arguments import argument_names, check_arguments, check_names
from empirics.plugins._finding import Finder, is_built_in, no_exit
from empirics.plugins._fingerprint import Fingerprint, fingerprint, plugin_fingerprint
from empirics.plugins._listening import Heard, listening, one_line
from empirics.plugins._registry import (
    Function,
    register_family,
    register_mechanism,
    register_summary,
)
from empirics.plugins._sending import can_send, pickled, sent_by_value

__all__ = [
    "Finder",
    "Fingerprint",
    "Function",
    "Heard",
    "argument_names",
    "can_send",
    "check_arguments",
    "check_names",
    "fingerprint",
    "is_built_in",
    "listening",
    "no_exit",
    "one_line",
    "pickled",
    "plugin_fingerprint",
    "register_family",
    "register_mechanism",
    "register_summary",
    "sent_by_value",
]
