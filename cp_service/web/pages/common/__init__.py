"""What the pages share: who may open one, what it may be asked, and its words and charts."""
