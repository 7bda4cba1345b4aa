"""`detectflow check`: what was understood of the config and the files, without estimating."""
