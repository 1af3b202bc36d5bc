"""The chemotaxis of a single bacterium (Müller, Marchetto, Airaghi and Koumoutsakos 2002)."""
