"""Results in the forms that other programs read: spreadsheets, forecast hubs and DHIS2."""
