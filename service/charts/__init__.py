"""Each chart is defined once, as plain shapes. The page, the report and the image routes all show one drawing of it."""
