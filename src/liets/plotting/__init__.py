"""What all figures share: their style, their colours, and the canvas that they are drawn on."""
