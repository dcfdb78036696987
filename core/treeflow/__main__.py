import sys

from treeflow.cli.main import main

sys.exit(main())
