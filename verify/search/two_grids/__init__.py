"""The search for weak changes: early steps on a coarse mesh, and the tail on a fine one."""
