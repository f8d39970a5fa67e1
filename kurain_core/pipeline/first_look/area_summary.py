"""What `kurain check` understood of areas.geojson."""

from kurain_core.campaign.campaign import Campaign
from kurain_core.fields.areas import size_km2
from kurain_core.phrases import counted

MOST_NAMED = 5


def describe_areas(campaign: Campaign) -> list[str]:
    """A line with the first areas' names and sizes, or none if there is no sound area."""
    areas = campaign.area_file.areas
    if not areas:
        return []
    named = [f"{area.area_id} ({size_km2(area.shape):,.1f} km²)" for area in areas[:MOST_NAMED]]
    more = f", and {counted(len(areas) - MOST_NAMED, 'other')}" if len(areas) > MOST_NAMED else ""
    return [f"Areas: {', '.join(named)}{more}"]
