"""`python -m infochain`"""

from infochain.harness.cli import main

if __name__ == "__main__":
    main()
