"""`detectflow init` and `detectflow check`, which help to set up an analysis and run no job."""
