"""The loop, the line that it searches along, and the policies that step in when the method cannot go on."""
