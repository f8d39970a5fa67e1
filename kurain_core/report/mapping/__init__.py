"""Maps for any page, as inline SVG that needs no script. Nothing here knows of a report or a store.

`view` places the ground on the picture, `shading` turns rain into an image, and `layers` draws what lies on top.
The macros of `templates/maps.html` put them together, and step through frames.
"""
