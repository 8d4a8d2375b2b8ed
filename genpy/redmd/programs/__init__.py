"""The programs of RedMD, under their own names and with their own flags."""
