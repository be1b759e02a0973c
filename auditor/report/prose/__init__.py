"""An audit and its explanations in sentences, which every report for people shares."""
