import sys

from hpc_sddp.cli import main

sys.exit(main())
