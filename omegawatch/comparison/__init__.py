"""Do two records, or two spans of one, differ, and in what?"""
