"""What the tests share: public data, random problems, independent answers, and the command line."""
