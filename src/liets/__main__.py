"""`python -m liets`."""

from liets.cli.main import main

raise SystemExit(main())
