"""From files of any supported format to the same lazy profiles on a grid."""
