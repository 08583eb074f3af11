<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="price"><price sku="{@sku}{@sku}"><xsl:value-of select="."/></price></xsl:template>
</xsl:stylesheet>
