"""The calibration case's child programs. Unlike their parent, they run under jaxsim's own Python."""
