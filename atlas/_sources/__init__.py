"""Turn files of any supported format into the same lazy profiles on a grid."""
