# No axes and all parameters nominal: a clean start for overrides and study files.
{}
