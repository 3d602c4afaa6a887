"""Made-up maps and robots. They stay on loopback, away from any real robot."""
