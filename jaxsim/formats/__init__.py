"""Files in and out: scenarios, populations and result folders."""
