"""How the core is run: compiling, caches, devices, processes, progress and a user's functions. No fish."""
