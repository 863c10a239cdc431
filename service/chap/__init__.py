"""epikal as a model of CHAP, the platform on which DHIS2 countries compare and deploy forecasts."""
