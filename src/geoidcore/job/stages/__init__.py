"""The steps of the method on tiles. A stage only fetches, calls and returns: the geodesy is in the packages below.

Windows count rows and columns from the south-western one of the result's `nodes`. `graph` joins the stages up.
"""
