//! Plans the runs of tools on instances and carries them out.
