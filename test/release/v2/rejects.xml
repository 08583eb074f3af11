<?xml version="1.0" encoding="UTF-8"?>
<?xmlsluice mends="append"?>
<shop>
<!-- Line 7: "x9" is not a whole number, as integer needs. -->
<item id="x9"><name>nib</name><tag>gold</tag></item>
</shop>
