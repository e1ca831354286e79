"""From cells and their mapping to the draft of an instance. No heading is interpreted here."""
