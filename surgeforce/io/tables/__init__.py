"""Tables as people and spreadsheets save them, whatever they hold."""
