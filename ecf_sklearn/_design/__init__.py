"""A study's design: whose curves are where, and which may change places."""
