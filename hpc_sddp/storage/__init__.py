"""Files that runs write and read back. The only package that imports h5py."""
