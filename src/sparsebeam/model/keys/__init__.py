"""One description of every key of a specification.

The reader's checks, the designer's form, the manual's tables and the JSON Schema all come from it. What one key means
beside another is for `model/rules` and the tables' own classes.
"""
