"""DJI's WPML, as DJI's Cloud API documentation specifies it.

A `.kmz` holds `wpmz/template.kml`, for the editor, and `wpmz/waylines.wpml`, which is flown.
"""
