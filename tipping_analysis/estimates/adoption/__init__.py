"""What observed adoptions say of influence: a logit of each period's chance to adopt, in several shapes."""
