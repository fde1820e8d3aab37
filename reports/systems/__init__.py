"""What the report says and draws for each bundled model. A module here is named for its model and has `story(fit)`."""
