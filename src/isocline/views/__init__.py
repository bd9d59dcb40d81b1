"""What a reader sees: figures and the HTML report. No mathematics is done here."""
